-- The sentence for a measure that has no best figure.
'No ' || indicator || ': ' || CASE
    WHEN objection IS NOT NULL THEN 'a figure is passed over. ' || objection
    WHEN is_projected THEN 'it is only projected.'
    ELSE 'it needs ' || need || '.'
END
