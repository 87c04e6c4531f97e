"""Series, panels, regressors and calendars."""
