# Figures for the whole registry, from a day on.
- $since := '2019-01-01'
- open_studies := count(study?!closed) :as 'Open Studies'
- visits := count(visit?date(started)>=$since) :as Visits
- mean_score := round(avg((visit?date(started)>=$since).score), 1) :as 'Mean Score'
