package shell

import (
	"errors"
	"fmt"

	"github.com/varvefs/varve/internal/bytesize"
	"github.com/varvefs/varve/sdk"
)

func (s *session) submit(path string, options *sdk.SubmitOptions) error {
	return s.confirm(s.client.SubmitLoad(s.ctx, path, options), "Load '%s' is successfully submitted.", shown(path))
}

func stopLoad(s *session, path string) error {
	status, err := s.client.StopLoad(s.ctx, path)
	if err == nil && status.State != sdk.LoadStopped {
		return s.confirm(nil, "Load '%s' has ended already: %s", shown(path), status.State)
	}
	return s.confirm(err, "Load '%s' is successfully stopped.", shown(path))
}

func (l *loading) showProgress(s *session, path string) error {
	status, err := s.client.LoadStatus(s.ctx, path)
	if err != nil {
		return err
	}
	if !l.json {
		s.Print("Progress for loading path '%s':", shown(path))
	}
	switch {
	case l.json:
		failures := []string{}
		for _, failure := range status.Failures {
			failures = append(failures, failure.Error())
		}
		s.JSON(map[string]any{
			"path": shown(path), "state": status.State, "files": status.Files, "bytes": status.Bytes, "failedFiles": status.FailedFiles,
			"failures": failures, "bandwidth": status.Bandwidth, "verify": status.Verify, "started": status.Started,
		})
	case l.format == "JSON":
		s.JSON(map[string]any{
			"mJobState": status.State, "mVerificationEnabled": status.Verify, "mProcessedFileCount": status.Files,
			"mLoadedByteCount": status.Bytes, "mFailedFileCount": status.FailedFiles,
		})
	default:
		bandwidth := "unlimited"
		if status.Bandwidth > 0 {
			bandwidth = bytesize.Format(status.Bandwidth) + "/s"
		}
		s.Indent("Settings: bandwidth: %s  verify: %t", bandwidth, status.Verify)
		s.Indent("Job State: %s", status.State)
		s.Indent("Files Processed: %d", status.Files)
		s.Indent("Bytes Loaded: %s", bytesize.Format(status.Bytes))
		s.Indent("Files Failed: %d", status.FailedFiles)
	}
	if more := status.FailedFiles - int64(len(status.Failures)); more > 0 {
		status.Failures = append(status.Failures, fmt.Errorf("%d more paths have failed", more))
	}
	return errors.Join(status.Failures...)
}
