package settings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

type query struct {
	*app.App
	master, source bool
	unit           string
}

func getConf(a *app.App) *cobra.Command {
	q := &query{App: a}
	cmd := &cobra.Command{
		Use: "getConf [--master] [--source] [--unit <unit>] [key]", Short: "Print one setting, or all",
		RunE: func(cmd *cobra.Command, args []string) error { return q.run(cmd.Context(), args) },
	}
	cmd.Flags().BoolVar(&q.master, "master", false, "ask the running master")
	cmd.Flags().BoolVar(&q.source, "source", false, "say where each value comes from")
	cmd.Flags().StringVar(&q.unit, "unit", "", "convert a size to B, KB, MB, GB, TB or PB, or a duration to MS, S, M, H or D")
	return cmd
}

func misuse(err error) error { return &app.Exit{Code: app.ExitUsage, Err: err} }

func (q *query) run(ctx context.Context, args []string) error {
	switch {
	case len(args) > 1:
		return misuse(errors.New("getConf takes at most one key"))
	case q.unit != "" && (len(args) == 0 || q.source):
		return misuse(errors.New("--unit needs a key, and does not go with --source"))
	}
	config, err := q.Load(conf.AnyRole)
	if err != nil {
		return err
	}
	values := config.All()
	if q.master {
		if values, err = q.askMaster(ctx); err != nil {
			return err
		}
	}
	if len(args) == 0 {
		q.printAll(values)
		return nil
	}
	value, known := config.Lookup(args[0]) // which also resolves an alias
	if q.master {
		key := cmp.Or(value.Key, args[0])
		value = conf.Value{Key: key}
		if at := slices.IndexFunc(values, func(v conf.Value) bool { return v.Key == key }); at >= 0 {
			value, known = values[at], true
		}
	}
	if !known {
		return misuse(fmt.Errorf("%s is not a configuration key; getConf without a key lists them", args[0]))
	}
	return q.printOne(value)
}

func (q *query) askMaster(ctx context.Context) (values []conf.Value, err error) {
	cluster, err := q.Cluster(nil)
	if err != nil {
		return nil, err
	}
	defer cluster.Close()
	response, err := cluster.Master().GetSettings(ctx, &api.GetSettingsRequest{})
	if err != nil {
		return nil, err
	}
	for _, s := range response.Settings {
		values = append(values, conf.Value{Key: s.Key, Value: s.Value, Source: s.Source})
	}
	return values, nil
}

func (q *query) printAll(values []conf.Value) {
	for _, v := range values {
		if q.source {
			q.Print("%s=%s (%s)", v.Key, v.Value, v.Source)
		} else {
			q.Print("%s=%s", v.Key, v.Value)
		}
	}
}

func (q *query) printOne(value conf.Value) error {
	switch {
	case q.source:
		q.Print("%s", value.Source)
	case q.unit != "" && value.Value != "":
		n, err := value.In(q.unit)
		if err != nil {
			return misuse(err)
		}
		q.Print("%d", n)
	default:
		q.Print("%s", value.Value)
	}
	return nil
}
