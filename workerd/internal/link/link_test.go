package link

import (
	"slices"
	"testing"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

func TestDeposedLeaderIsNotObeyed(t *testing.T) {
	var obeyed []int64
	l := New(rpc.ClientOptions{})
	l.Obey = func(c *api.Command) { obeyed = append(obeyed, c.ContentID) }
	for i, leader := range []struct {
		key  string
		term int64
	}{{"first", 5}, {"first", 7}, {"first", 6}, {"first", 7}, {"restored", 2}} {
		_ = l.follow(&api.HeartbeatResponse{Term: leader.term, Commands: []*api.Command{{ContentID: int64(i)}}}, leader.key, 1)
	}
	if !slices.Equal(obeyed, []int64{0, 1, 3, 4}) {
		t.Fatalf("obeyed %v", obeyed)
	}
}
