"""Calibration files of the common tools, one module a format. `document` says what each offers."""
