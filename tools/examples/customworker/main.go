// Customworker is a worker with three policies of its own. It reads the same site
// file and -D flags as "varve workerd", and is set up by their names:
//
//	alluxio.worker.block.annotator.class=com.example.SmallFirstAnnotator
//	alluxio.worker.allocator.class=com.example.LastDirAllocator
//	alluxio.worker.evictor.class=com.example.SpareHeadsEvictor
package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/tiered"
	"github.com/varvefs/varve/workerd"
)

func main() {
	tiered.RegisterAnnotator("com.example.SmallFirstAnnotator", func() tiered.Annotator { return smallFirst{} })
	tiered.RegisterAllocator("com.example.LastDirAllocator", func() tiered.Allocator { return lastDir{} })
	tiered.RegisterEvictor("com.example.SpareHeadsEvictor", func() tiered.Evictor { return spareHeads{} })

	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if err := run(log); err != nil {
		log.Error("the worker has failed", "error", err)
		os.Exit(1)
	}
}

func run(log *slog.Logger) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	flags, _, err := conf.SplitFlags(os.Args[1:])
	if err != nil {
		return err
	}
	config, err := conf.Load(conf.Options{Role: conf.WorkerRole, Flags: flags})
	if err != nil {
		return err
	}
	for _, warning := range config.Warnings() {
		log.Warn(warning)
	}
	worker, err := workerd.Start(ctx, config, log)
	if err != nil {
		return err
	}
	<-ctx.Done()
	return worker.Stop()
}
