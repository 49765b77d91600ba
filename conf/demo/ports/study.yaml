# Studies, each with its protocols.
- study
- entity: study.protocol
  with:
  - participants := count(participation)
