package state

import (
	"errors"
	"io"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/courtesy"
	"github.com/varvefs/varve/masterd/internal/record"
)

// Backup writes the database as a key stream while it goes on changing, and counts the
// files and directories. It leaves out the grant key, and what is of no use later:
// outcomes, and intents, whose steps would do harm once the under-store has moved on.
func (s *State) Backup(to io.Writer) (entries int64, err error) {
	err = writeStream(to, func(visit visitor) error {
		return eachKey(s.db, func(key, value []byte) error {
			switch key[0] {
			case intentPrefix, outcomePrefix:
				return nil
			case entryPrefix:
				entries++
				courtesy.Step(int(entries))
			case clusterKey:
				cluster := new(record.Cluster)
				if err := decode(key, value, cluster); err != nil {
					return err
				}
				cluster.GrantKey = nil
				value = codec.Append(nil, cluster)
			}
			return visit(key, value)
		})
	})
	return entries, err
}

// Renew turns a backup into the key stream of a new journal that has come as far as index.
//
// Workers may hold blocks that were written after the backup, under the very serials that
// come next. So contents get a new epoch. And since the under-stores may have gained
// files, no directory counts as listed.
func Renew(to io.Writer, backup io.Reader, name string, index uint64) error {
	var cluster record.Cluster
	var progress record.Progress
	return writeStream(to, func(visit visitor) error {
		err := readStream(backup, func(key, value []byte) error {
			switch key[0] {
			case clusterKey:
				return decode(key, value, &cluster)
			case progressKey:
				return decode(key, value, &progress)
			case dirPrefix:
				var dir record.DirState
				if err := decode(key, value, &dir); err != nil {
					return err
				}
				dir.Listed = false
				value = codec.Append(nil, &dir)
			}
			return visit(key, value)
		})
		if err == nil && (cluster.Epoch == 0 || progress.Version == 0) {
			err = errors.New("it holds no namespace")
		}
		if err := errors.Join(err, checkVersion("the backup", progress.Version)); err != nil {
			return err
		}
		renewed := record.DrawCluster(append(cluster.Earlier, cluster.Epoch))
		renewed.RestoredFrom = &name
		return errors.Join(
			visit([]byte{clusterKey}, codec.Append(nil, renewed)),
			visit([]byte{progressKey}, codec.Append(nil, &record.Progress{Version: progress.Version, AppliedIndex: int64(index), LastSerial: progress.LastSerial})),
		)
	})
}
