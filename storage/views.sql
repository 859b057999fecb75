-- The views to query. They read the same on SQLite and PostgreSQL, and are made again
-- whenever the store is upgraded. docs/store.md explains each column.
-- So that users' grants and views survive, a view may gain columns only at its end, and no
-- revision may drop or retype a column that a view reads.

-- One row for each fit.
CREATE VIEW fit_history AS
SELECT assets.name AS asset, detectors.name AS detector, label, start_date, end_date, fits.n_rows,
       tc, horizon, beta, omega, phi, a, b, c, sse, alpha, df, pp, max_error,
       qualified, failed_conditions, failure
FROM fits
JOIN assets ON assets.id = fits.asset_id
JOIN detectors ON detectors.id = fits.detector_id;

-- One row for each reading and strategy. The alarm and the phase are those of the finest, longest
-- track that covers the date, or else of a scan of that date, or else NULL.
CREATE VIEW reading_history AS
SELECT assets.name AS asset, strategies.name AS strategy, detectors.name AS detector,
       readings.date, close, score, verdict,
       COALESCE(
           (SELECT COALESCE(
                       (SELECT cleared IS NULL OR cleared > readings.date FROM episodes
                        WHERE track_id = tracks.id AND raised <= readings.date
                        ORDER BY raised DESC LIMIT 1),
                       FALSE)
            FROM tracks
            WHERE tracks.asset_id = assets.id AND tracks.strategy_id = strategies.id
              AND readings.date BETWEEN tracks.first_date AND tracks.last_date
            ORDER BY step, tracks.first_date LIMIT 1),
           (SELECT alarm FROM scans
            WHERE scans.asset_id = assets.id AND scans.strategy_id = strategies.id
              AND scans.date = readings.date)
       ) AS alarm,
       n_fits, n_qualified, rejections, details, strategies.id AS strategy_id,
       COALESCE(
           (SELECT (SELECT phases.phase FROM phases
                    WHERE track_id = tracks.id AND since <= readings.date
                    ORDER BY since DESC LIMIT 1)
            FROM tracks
            WHERE tracks.asset_id = assets.id AND tracks.strategy_id = strategies.id
              AND readings.date BETWEEN tracks.first_date AND tracks.last_date
            ORDER BY step, tracks.first_date LIMIT 1),
           (SELECT phase FROM scans
            WHERE scans.asset_id = assets.id AND scans.strategy_id = strategies.id
              AND scans.date = readings.date)
       ) AS phase
FROM assets
CROSS JOIN strategies
JOIN detectors ON detectors.id = strategies.detector_id
JOIN readings ON readings.asset_id = assets.id AND readings.detector_id = strategies.detector_id
WHERE EXISTS (SELECT 1 FROM tracks WHERE asset_id = assets.id AND strategy_id = strategies.id)
   OR EXISTS (SELECT 1 FROM scans WHERE asset_id = assets.id AND strategy_id = strategies.id);

-- One row for each track: a strategy's alarm on an asset, from one first reading at one step.
CREATE VIEW track_history AS
SELECT assets.name AS asset, strategies.name AS strategy, step, tracks.first_date,
       tracks.last_date, alarm, measured_at, scorecard,
       tracks.id AS track_id, strategies.id AS strategy_id, phase, phase_since
FROM tracks
JOIN assets ON assets.id = tracks.asset_id
JOIN strategies ON strategies.id = tracks.strategy_id
LEFT JOIN records ON records.track_id = tracks.id;

-- One row for each episode. It is still open while `cleared` is NULL.
CREATE VIEW alarm_history AS
SELECT asset, strategy, step, first_date, raised, cleared, episodes.track_id, strategy_id
FROM episodes
JOIN track_history ON track_history.track_id = episodes.track_id;

-- One row for each spell of one phase. `ended` is the first date of the next, or NULL.
CREATE VIEW phase_history AS
SELECT asset, strategy, step, first_date, phases.phase, since,
       (SELECT min(later.since) FROM phases AS later
        WHERE later.track_id = phases.track_id AND later.since > phases.since) AS ended,
       phases.track_id, strategy_id
FROM phases
JOIN track_history ON track_history.track_id = phases.track_id;

-- One row for each run. A run that was killed stays 'unfinished'.
CREATE VIEW run_history AS
SELECT runs.id, command, strategies.name AS strategy, started, finished, status,
       n_assets, n_failed, n_readings, n_fits, version
FROM runs
JOIN strategies ON strategies.id = runs.strategy_id;
