-- The sentence for a measure that has no best figure.
'No ' || indicator || ': ' || CASE
    WHEN objection IS NOT NULL THEN 'a figure is passed over. ' || objection
    WHEN is_in_period THEN 'it is known only for a five-year period, in report.indicator.'
    WHEN is_projected THEN 'it is only projected.'
    ELSE 'it needs ' || need || '.'
END
