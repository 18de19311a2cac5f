package admin

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tools/internal/app"
)

func reportMetrics(a *app.App, json *bool) *cobra.Command {
	return app.Explain(Call(a, "metrics", "Print the cluster's main figures, under Alluxio's names", cobra.NoArgs, func(c *Cluster) error {
		response, err := c.Master().GetMetrics(c.ctx, &api.GetMetricsRequest{})
		if err != nil {
			return err
		}
		slices.SortFunc(response.Metrics, func(a, b *api.Metric) int { return cmp.Compare(a.Name, b.Name) })
		for _, m := range response.Metrics {
			kind, value := "GAUGE", strconv.FormatFloat(math.Round(m.Value*1e4)/1e4, 'f', -1, 64)+m.Unit
			if m.Counter {
				kind = "COUNTER"
			}
			if rest, bytes := strings.CutPrefix(m.Unit, "B"); bytes {
				value = bytesize.Format(int64(m.Value)) + rest
			}
			if *json {
				a.JSON(m)
			} else {
				a.Print("%s  (Type: %s, Value: %s)", m.Name, kind, value)
			}
		}
		return nil
	}), "Counters are since the leader's start. Each daemon's web port has more, at /metrics.")
}
