# Every visit.
visit
