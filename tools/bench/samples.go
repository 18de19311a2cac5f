package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// samples are the results of some rounds, in order.
type samples []float64

// byTurns runs two measures alternately, so that both meet the same moods of the machine.
func byTurns(ctx context.Context, rounds int, ours, theirs measure) (own, other samples, _ error) {
	for range rounds {
		b, otherErr := theirs()
		a, ownErr := ours()
		if err := errors.Join(otherErr, ownErr, ctx.Err()); err != nil {
			return nil, nil, err
		}
		own, other = append(own, a), append(other, b)
	}
	return own, other, nil
}

// over returns the ratio of each round.
func (s samples) over(other samples) (ratios samples) {
	for i, value := range s {
		ratios = append(ratios, value/other[i])
	}
	return ratios
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (s samples) String() string { return figure(median(s)) + s.spread() }

func (s samples) headline() string { return "**" + figure(median(s)) + "**" + s.spread() }

func (s samples) spread() string {
	if len(s) == 1 {
		return ""
	}
	return fmt.Sprintf(" (%s to %s)", figure(slices.Min(s)), figure(slices.Max(s)))
}

// figure rounds a positive value to three digits, and groups thousands.
func figure(value float64) string {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'e', 2, 64), 64) // it was a number
	if value < 1000 || math.IsInf(value, 0) || math.IsNaN(value) {
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	digits := strconv.FormatFloat(value, 'f', 0, 64)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func verdict(target float64, met bool) string {
	switch {
	case target == 0:
		return ""
	case met:
		return figure(target) + ", met"
	default:
		return figure(target) + ", MISSED"
	}
}
