package journal

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
)

// newRaftLog passes Raft's errors on to log, and the rest as debugging. Its
// warnings include each routine election.
func newRaftLog(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(raftSink{log})
	return logger
}

// unreachable is what Raft says many times a second while a member is down, and package
// peers says once.
var unreachable = []string{
	"failed to heartbeat to", "failed to appendEntries to", "failed to make requestVote RPC", "failed to decode incoming command", "failed to flush response",
	"failed to accept connection",
}

type raftSink struct{ log *slog.Logger }

func (s raftSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	to := slog.LevelDebug
	if level >= hclog.Error && !slices.Contains(unreachable, message) {
		to = slog.LevelError
	}
	if s.log.Enabled(context.Background(), to) {
		s.log.Log(context.Background(), to, "raft: "+message, "details", strings.TrimSpace(fmt.Sprintln(args...)))
	}
}
