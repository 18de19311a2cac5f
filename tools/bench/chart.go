package main

import (
	"fmt"
	"html"
	"math"
	"os"
	"strings"
)

// writeChart draws a bar for each outcome, on a scale of powers of ten, with a tick at its target.
func writeChart(path string, outcomes []outcome) error {
	const width, left, top, decade, step, decades = 860, 290, 56, 130, 22, 4
	x := func(ratio float64) float64 { return left + decade*math.Log10(max(ratio, 1)) }
	bottom := top + step*len(outcomes)
	var svg strings.Builder
	add := func(format string, args ...any) { fmt.Fprintf(&svg, format+"\n", args...) }
	add(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#1f2933">`, width, bottom+30)
	add(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	add(`<text x="12" y="24" font-size="16" font-weight="bold">Times better than Alluxio 2.9.3</text>`)
	add(`<text x="12" y="42" fill="#52606d">Medians, on a logarithmic scale. A tick marks the target, and an orange bar falls short of it.</text>`)
	for power := range decades + 1 {
		ratio := math.Pow10(power)
		add(`<path d="M%.0f %dV%d" stroke="#d9dee3"/><text x="%.0[1]f" y="%[4]d" text-anchor="middle">%s×</text>`, x(ratio), top, bottom, bottom+18, figure(ratio))
	}
	for i, o := range outcomes {
		y, colour := top+i*step, "#7fb5d6"
		if o.ratio < o.target {
			colour = "#f0a35e"
		}
		add(`<text x="%d" y="%d" text-anchor="end">%s</text>`, left-8, y+15, html.EscapeString(strings.ReplaceAll(o.work, "`", "")))
		add(`<rect x="%d" y="%d" width="%.1f" height="14" fill="%s"/>`, left, y+4, x(o.ratio)-left, colour)
		add(`<text x="%.1f" y="%d">%s×</text>`, x(max(o.ratio, o.target))+6, y+15, figure(o.ratio))
		if o.target > 0 {
			add(`<path d="M%.1f %dv18" stroke="#1f2933" stroke-width="2"/>`, x(o.target), y+2)
		}
	}
	add(`</svg>`)
	return os.WriteFile(path, []byte(svg.String()), 0o644)
}
