package journal

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// newRaftLog passes Raft's errors on to log, and the rest as debugging. Its
// warnings include each routine election.
func newRaftLog(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(raftSink{log})
	return logger
}

// routine is what Raft says before it sends a snapshot, or many times a second while a member
// is down, which package peers says once.
var routine = []string{
	"failed to heartbeat to", "failed to appendEntries to", "failed to make requestVote RPC", "failed to decode incoming command", "failed to flush response",
	"failed to accept connection", "failed to get log",
}

type raftSink struct{ log *slog.Logger }

func (s raftSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	to := slog.LevelDebug
	if level >= hclog.Error && !slices.Contains(routine, message) && !slices.Contains(args, any(raft.ErrNothingNewToSnapshot)) {
		to = slog.LevelError
	}
	if s.log.Enabled(context.Background(), to) {
		s.log.Log(context.Background(), to, "raft: "+message, "details", strings.TrimSpace(fmt.Sprintln(args...)))
	}
}
