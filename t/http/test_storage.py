"""How a location relates to the files under DocumentRoot."""

import pytest

ONE_PORT = """
<Location %s>
    SetHandler xquery-port
    XQueryPort study
</Location>
"""


@pytest.mark.parametrize("section", ["Directory /", "Directory /*/*/empty", "DirectoryMatch /empty"])
@pytest.mark.parametrize("location", ["/", "/studies", "/a/b"])
def test_directory_sections_guard_a_location(registry, serve, section, location):
    httpd = serve(registry, f"<{section}>\nRequire all denied\n</{section.split()[0]}>", locations=ONE_PORT % location)
    httpd.expect_log("AH01630")
    assert httpd.get(location).status == 403


def test_htaccess_guards_a_location(registry, serve):
    httpd = serve(registry, "<Directory />\nAllowOverride All\n</Directory>")
    assert httpd.get("/port").status == 200
    (httpd.folder / "empty/.htaccess").write_text("Require all denied\n")
    httpd.expect_log("AH01630")
    assert httpd.get("/port").status == 403


def test_a_folder_of_the_same_name_changes_nothing(registry, serve):
    httpd = serve(registry, "TypesConfig /dev/null\nAddEncoding gzip .gz", modules=["dir", "mime"])
    (httpd.folder / "empty/port").mkdir()
    reply = httpd.get(httpd.add_port("study", "study.gz"))
    assert (reply.status, reply.headers["Content-Encoding"]) == (200, None)
    assert httpd.get("/port").json()["ports"][0]["name"] == "study.gz"
