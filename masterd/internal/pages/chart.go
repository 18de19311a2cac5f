package pages

import (
	"fmt"
	"math"
	"strings"

	"github.com/varvefs/varve/internal/web"
	"github.com/varvefs/varve/masterd/internal/traffic"
)

// A chart is lines in a square of 100, which the page stretches.
type chart struct {
	Label, Top, Middle, Covered string
	Lines                       []line
}

type line struct{ Class, Path string }

// steps returns the bytes of each period of the history, and its seconds. A long history
// has longer periods, or its lines would be a blur.
func (o *overview) steps() (steps []traffic.Sample, seconds []float64) {
	const most = 120
	stride := (len(o.History) + most - 2) / most
	for end := len(o.History) - 1; end > 0; end -= stride {
		start := o.History[max(0, end-stride)]
		steps, seconds = append(steps, o.History[end].Since(start)), append(seconds, o.History[end].Time.Sub(start.Time).Seconds())
	}
	return steps, seconds
}

// draw leaves a gap where a share is not a number. Each value is drawn at the middle of its
// period, and the newest and the oldest out to the edges.
func (o *overview) draw(class string, share func(step traffic.Sample, seconds float64) float64) line {
	var path strings.Builder
	steps, seconds := o.steps()
	whole, pen := o.LastHour.Time.Sub(o.History[0].Time).Seconds(), "M"
	for i, step := range steps {
		y := 100 - 100*share(step, seconds[i])
		if math.IsNaN(y) {
			pen = "M"
			continue
		}
		end := 100 * step.Time.Sub(o.History[0].Time).Seconds() / whole
		if pen == "M" {
			fmt.Fprintf(&path, "M%.2f %.2f", end, y)
		}
		pen = "L"
		if fmt.Fprintf(&path, "L%.2f %.2f", end-50*seconds[i]/whole, y); i == len(steps)-1 {
			path.WriteString("H0")
		}
	}
	return line{class, path.String()}
}

// HitChart has gaps where nothing was read.
func (o *overview) HitChart() chart {
	return chart{Label: "Hit ratio", Top: "100%", Middle: "50%", Covered: o.Covered(), Lines: []line{o.draw("good", func(s traffic.Sample, _ float64) float64 {
		return float64(s.Spared()) / float64(s.Served())
	})}}
}

// ThroughputChart has a scale of a power of two.
func (o *overview) ThroughputChart() chart {
	top := int64(2 << 10)
	steps, seconds := o.steps()
	for i, s := range steps {
		for float64(top) < float64(max(s.ShortCircuit, s.Remote, s.Ufs))/max(seconds[i], 0.001) {
			top *= 2
		}
	}
	rate := func(class string, bytes func(traffic.Sample) int64) line {
		return o.draw(class, func(s traffic.Sample, seconds float64) float64 { return float64(bytes(s)) / seconds / float64(top) })
	}
	return chart{Label: "Throughput", Top: web.Bytes(top) + "/s", Middle: web.Bytes(top/2) + "/s", Covered: o.Covered(), Lines: []line{
		rate("ufs", func(s traffic.Sample) int64 { return s.Ufs }),
		rate("remote", func(s traffic.Sample) int64 { return s.Remote }),
		rate("short-circuit", func(s traffic.Sample) int64 { return s.ShortCircuit }),
	}}
}
