"""Bearer tokens, as an identity provider would sign them."""

import base64
import json
import subprocess
import time


def token(key, **claims):
    """The header that bears a JSON Web Token, signed with the key in that file."""
    def encode(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    claims = {"iss": "https://login.example.org", "aud": "registry", "exp": int(time.time()) + 600, **claims}
    signed = b".".join(encode(json.dumps(part).encode()) for part in ({"alg": "RS256", "kid": "provider"}, claims))
    signature = subprocess.check_output(["openssl", "dgst", "-sha256", "-sign", key], input=signed)
    return {"Authorization": f"Bearer {signed.decode()}.{encode(signature).decode()}"}


def make_key(server, name):
    """The file of a new signing key, whose certificate is NAME.pem in the server's folder."""
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", f"/CN={name}", "-keyout",
                    f"{name}.key", "-out", f"{name}.pem"], cwd=server.folder, check=True, capture_output=True)
    return server.folder / f"{name}.key"
