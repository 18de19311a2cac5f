package tiered

import "math"

// A climber finds the share of the blocks that W-TinyLFU's window should have. It
// changes the share a step at a time, and turns round when the hit ratio falls.
type climber struct {
	window, step  float64
	hits, samples int
	lastRatio     float64
}

const (
	minWindow, maxWindow = 0.01, 0.8
	firstStep            = 0.0625
	// stepDecay lets the window settle while the workload stays the same. A
	// change in the hit ratio of upheaval means that it has not.
	stepDecay, upheaval = 0.98, 0.05
	// A sample has this many accesses for each block, and at least minSample.
	samplePeriod, minSample = 10, 1000
)

func newClimber() climber { return climber{window: minWindow, step: firstStep} }

func (c *climber) note(hit bool, blocks int) {
	if hit {
		c.hits++
	}
	if c.samples++; c.samples < max(samplePeriod*blocks, minSample) {
		return
	}
	ratio := float64(c.hits) / float64(c.samples)
	if ratio < c.lastRatio {
		c.step = -c.step
	}
	if c.step *= stepDecay; math.Abs(ratio-c.lastRatio) >= upheaval {
		c.step = math.Copysign(firstStep, c.step)
	}
	c.window = min(max(c.window+c.step, minWindow), maxWindow)
	c.hits, c.samples, c.lastRatio = 0, 0, ratio
}
