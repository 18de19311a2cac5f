package conf

// LogSettings says what a daemon logs, and how much of that it keeps.
type LogSettings struct {
	Level    string // varve.log.level
	MaxSize  int64  // varve.log.size.max
	Retained int    // varve.log.files.retained
}

// Logs returns the settings that all daemons have for their logs.
func (c *Config) Logs() LogSettings {
	v := view{Config: c}
	return LogSettings{Level: v.text("varve.log.level"), MaxSize: v.size("varve.log.size.max"), Retained: int(v.integer("varve.log.files.retained"))}
}
