# People, with who they are and what they take part in.
entity: individual
filters:
- born($from, $to) := identity.birthdate>=$from & identity.birthdate<$to
with:
- identity
- entity: participation
  with:
  - visits := count(visit)
