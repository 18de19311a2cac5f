package tiered

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// RegisterAnnotator makes an annotator known to every store that is opened
// later, each of which calls build once. Like the other two, call it from an init
// function or early in main. It panics if the name's last part is taken.
func RegisterAnnotator(name string, build func() Annotator) {
	annotators.add(name, func(Policy) Annotator { return build() })
}

// RegisterAllocator is RegisterAnnotator for an allocator.
func RegisterAllocator(name string, build func() Allocator) {
	allocators.add(name, func(Policy) Allocator { return build() })
}

// RegisterEvictor is RegisterAnnotator for an evictor.
func RegisterEvictor(name string, build func() Evictor) {
	evictors.add(name, func(Policy) Evictor { return build() })
}

// Annotators returns the short names of all annotators.
func Annotators() []string { return annotators.names() }

const alluxio = "alluxio.worker.block."

var (
	annotators = registry[Annotator]{"annotator", []class[Annotator]{
		{alluxio + "annotator.LRUAnnotator", func(Policy) Annotator { return new(lru) }},
		{alluxio + "annotator.LRFUAnnotator", newLRFU},
		{"varve.worker.block.annotator.WTinyLFUAnnotator", newTinyLFU},
	}}
	allocators = registry[Allocator]{"allocator", []class[Allocator]{
		{alluxio + "allocator.MaxFreeAllocator", func(Policy) Allocator { return maxFree{} }},
		{alluxio + "allocator.RoundRobinAllocator", func(Policy) Allocator { return roundRobin{} }},
		{alluxio + "allocator.GreedyAllocator", func(Policy) Allocator { return firstFit{} }},
	}}
	reviewers = registry[reviewer]{"reviewer", []class[reviewer]{
		{alluxio + "reviewer.AcceptingReviewer", func(Policy) reviewer { return acceptAll }},
		{alluxio + "reviewer.ProbabilisticBufferReviewer", keepBuffer},
	}}
	evictors = registry[Evictor]{"evictor", []class[Evictor]{
		{alluxio + "evictor.LRUEvictor", func(Policy) Evictor { return coldestFirst{} }},
		{alluxio + "evictor.LRFUEvictor", func(Policy) Evictor { return coldestFirst{} }},
		{alluxio + "evictor.PartialLRUEvictor", func(Policy) Evictor { return emptiestDirFirst{} }},
		{alluxio + "evictor.GreedyEvictor", func(Policy) Evictor { return dirByDir{} }},
	}}
	// ownOrder has the evictors whose names promise an order.
	ownOrder = map[string]string{"LRUEvictor": "LRUAnnotator", "PartialLRUEvictor": "LRUAnnotator", "LRFUEvictor": "LRFUAnnotator"}
)

type registry[T any] struct {
	kind    string
	classes []class[T]
}

type class[T any] struct {
	name  string
	build func(Policy) T
}

func shortName(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func (r *registry[T]) add(name string, build func(Policy) T) {
	if slices.Contains(r.names(), shortName(name)) {
		panic(fmt.Sprintf("tiered: there is an %s called %s already", r.kind, shortName(name)))
	}
	r.classes = append(r.classes, class[T]{name, build})
}

func (r *registry[T]) names() (names []string) {
	for _, c := range r.classes {
		names = append(names, shortName(c.name))
	}
	return names
}

// build takes the first class for an empty name.
func (r *registry[T]) build(name string, p Policy) (policy T, err error) {
	for _, c := range r.classes {
		if name == "" || name == c.name || name == shortName(c.name) {
			return c.build(p), nil
		}
	}
	return policy, fmt.Errorf("there is no %s called %q; this program has %s", r.kind, name, strings.Join(r.names(), ", "))
}

type policies struct {
	annotator Annotator
	allocator Allocator
	reviewer  reviewer
	evictor   Evictor // may be nil
}

// Check returns an error for each name that is not registered.
func (p Policy) Check() error {
	_, err := p.resolve()
	return err
}

func (p Policy) resolve() (all policies, _ error) {
	var failures [4]error
	if all.annotator, failures[0] = annotators.build(p.Annotator, p); failures[0] == nil {
		all.annotator, failures[0] = annotators.build(cmp.Or(ownOrder[shortName(p.Evictor)], p.Annotator), p)
	}
	all.allocator, failures[1] = allocators.build(p.Allocator, p)
	all.reviewer, failures[2] = reviewers.build(p.Reviewer, p)
	if p.Evictor != "" {
		all.evictor, failures[3] = evictors.build(p.Evictor, p)
	}
	return all, errors.Join(failures[:]...)
}
