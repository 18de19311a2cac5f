package web

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// Emit takes one value of a metric. The label is empty for a metric without one.
type Emit func(label string, value float64)

// A Metric is read from a snapshot. One whose name ends in _total is a counter.
type Metric[T any] struct {
	Name, Label, Help string
	Values            func(T, Emit)
}

// One makes the Values of a metric without a label.
func One[T any](value func(T) int64) func(T, Emit) {
	return func(snapshot T, emit Emit) { emit("", float64(value(snapshot))) }
}

// Collect takes one snapshot for each scrape. Without one, the metrics are left out.
func Collect[T any](metrics []Metric[T], snapshot func() (T, error)) prometheus.Collector {
	return collector(func(out chan<- prometheus.Metric) {
		taken, err := snapshot()
		for i := 0; i < len(metrics) && err == nil; i++ {
			m, kind := metrics[i], prometheus.GaugeValue
			if strings.HasSuffix(m.Name, "_total") {
				kind = prometheus.CounterValue
			}
			description := prometheus.NewDesc(m.Name, m.Help, strings.Fields(m.Label), nil)
			m.Values(taken, func(label string, value float64) {
				labels := []string{strings.ToValidUTF8(label, "?")}
				out <- prometheus.MustNewConstMetric(description, kind, value, labels[:min(1, len(m.Label))]...)
			})
		}
	})
}

// A collector describes nothing beforehand, since what it has depends on the moment.
type collector func(chan<- prometheus.Metric)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) { c(out) }
