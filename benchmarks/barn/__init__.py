"""The BARN Challenge's test worlds, driven with this filter and with its rivals."""
