-- Queries to copy. Each runs unchanged on SQLite and PostgreSQL.

-- Where each alarm stands, and each asset's phase.
SELECT asset, strategy, last_date, alarm, phase, phase_since
FROM track_history WHERE step = 1 ORDER BY alarm DESC, asset;

-- The latest bubbles and bursts.
SELECT asset, strategy, phase, since, ended
FROM phase_history WHERE phase <> 'calm' ORDER BY since DESC LIMIT 20;

-- The latest episodes.
SELECT asset, strategy, raised, cleared FROM alarm_history ORDER BY raised DESC LIMIT 20;

-- The critical times of the latest fits that qualified.
SELECT asset, end_date, n_rows, tc, beta, omega
FROM fit_history WHERE qualified ORDER BY end_date DESC LIMIT 20;

-- Why fits are rejected.
SELECT failed_conditions, count(*) AS fits
FROM fit_history WHERE NOT qualified GROUP BY failed_conditions ORDER BY fits DESC;

-- The share of readings in alarm.
SELECT asset, strategy, avg(CASE WHEN alarm THEN 1.0 ELSE 0.0 END) AS time_in_alarm
FROM reading_history GROUP BY asset, strategy;

-- How tc moved from one qualified fit to the next.
SELECT asset, end_date, tc,
       lag(tc) OVER (PARTITION BY asset, detector, label, n_rows ORDER BY end_date) AS previous_tc
FROM fit_history WHERE qualified;
