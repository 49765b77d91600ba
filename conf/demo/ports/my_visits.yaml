# The visits of whoever has logged in. The mask also keeps writes from touching anyone else's.
entity: visit
mask: clinician=$USER
select: [participation, status, started, clinician, note]
