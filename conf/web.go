package conf

// WebSettings is where a daemon serves its pages and metrics.
type WebSettings struct {
	BindHost string // alluxio.<daemon>.web.bind.host
	Port     int    // alluxio.<daemon>.web.port
	Profiles bool   // varve.web.pprof.enabled
}

func (v *view) web(daemon string) WebSettings {
	return WebSettings{
		BindHost: v.text("alluxio." + daemon + ".web.bind.host"), Port: int(v.integer("alluxio." + daemon + ".web.port")), Profiles: v.flag("varve.web.pprof.enabled"),
	}
}
