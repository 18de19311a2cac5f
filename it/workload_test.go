package it

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/errs"

	"github.com/varvefs/varve/sdk"
)

// A workload is clients that fight over names, and write files to keep.
type workload struct {
	*cluster
	history *history
	over    atomic.Bool
	clients sync.WaitGroup
	// turns counts calls, and so numbers files and directories.
	turns atomic.Int64

	mu     sync.Mutex
	dirs   map[string]bool
	kept   []int
	counts map[string]int
}

func (c *cluster) startWorkload(seed uint64) *workload {
	w := &workload{cluster: c, history: newHistory(), dirs: map[string]bool{}, counts: map[string]int{}}
	for i := range uint64(6) {
		client := c.connect("alluxio.user.short.circuit.enabled="+strconv.FormatBool(i%2 == 0), "alluxio.user.block.write.location.policy.class=RoundRobinPolicy")
		random := rand.New(rand.NewPCG(seed, i))
		w.clients.Go(func() {
			for !w.over.Load() && !c.t.Failed() {
				if err := w.step(client, random); err != nil && !errors.Is(err, errOvertaken) {
					w.count("calls that failed")
					c.t.Log(err)
				}
				time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
			}
		})
	}
	c.t.Cleanup(w.stop)
	return w
}

func (w *workload) stop() {
	w.over.Store(true)
	w.clients.Wait()
}

func (w *workload) count(what string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.counts[what]++
}

// signed says which file it is. One in twenty of those to keep has several blocks.
func signed(id int, keep bool) []byte {
	size := sizeOf(id)
	if keep && id%20 == 0 {
		size += 2 * blockSize
	}
	data := content(uint64(id), size)
	copy(data, fmt.Sprintf("%10d", id))
	return data
}

func keptPath(id int) string { return fmt.Sprintf("/kept/%d/%d", id/2000, id) }

func (w *workload) step(client *sdk.Client, random *rand.Rand) error {
	id := int(w.turns.Add(1))
	options := &sdk.CreateOptions{WriteType: writeTypes[random.IntN(len(writeTypes))]}
	switch random.IntN(16) {
	case 0:
		err := client.WriteFile(w.ctx, keptPath(id), signed(id, true), options)
		w.mu.Lock()
		defer w.mu.Unlock()
		if err == nil {
			w.kept = append(w.kept, id)
		}
		return err
	case 1, 2:
		w.mu.Lock()
		kept := w.kept
		w.mu.Unlock()
		if len(kept) == 0 {
			return nil
		}
		id := kept[random.IntN(len(kept))]
		got, err := client.ReadFile(w.ctx, keptPath(id), nil)
		if w.count("reads of kept files"); errors.Is(err, fs.ErrNotExist) || err == nil && !bytes.Equal(got, signed(id, true)) {
			w.t.Errorf("%s reads back as %d other bytes: %v", keptPath(id), len(got), err)
		}
		return err
	}
	verbs := []string{"put", "put", "mkdir", "remove", "remove", "rename", "rename", "stat", "list", "read"}
	// A new directory now and then keeps the checker's search short.
	r := request{dir: fmt.Sprint("/fight/", id/300), verb: verbs[random.IntN(len(verbs))], name: random.IntN(len(contested)), id: id}
	r.to = (r.name + 1 + random.IntN(len(contested)-1)) % len(contested)
	if err := w.prepare(client, r, options); err != nil {
		return err
	}
	err := w.history.record(r, func() (slots, error) { return w.ask(client, r, options.WriteType) })
	if r.verb == "put" {
		return errors.Join(err, client.RemoveAll(w.ctx, fmt.Sprint("/drafts/", id), nil))
	}
	return err
}

// prepare writes a file under another name, since a file that is being written shows too.
func (w *workload) prepare(client *sdk.Client, r request, options *sdk.CreateOptions) error {
	w.mu.Lock()
	known := w.dirs[r.dir]
	w.mu.Unlock()
	if !known {
		if err := client.MkdirAll(w.ctx, r.dir, nil); err != nil {
			return err
		}
		w.mu.Lock()
		w.dirs[r.dir] = true
		w.mu.Unlock()
	}
	if r.verb != "put" {
		return nil
	}
	return client.WriteFile(w.ctx, fmt.Sprint("/drafts/", r.id), signed(r.id, false), options)
}

func sizeIn(info *sdk.FileInfo) int {
	if info.IsDir() {
		return aDirectory
	}
	return int(info.Size())
}

func (w *workload) ask(client *sdk.Client, r request, writeType sdk.WriteType) (saw slots, err error) {
	path := r.dir + "/" + contested[r.name]
	switch r.verb {
	case "put":
		return saw, client.Rename(w.ctx, fmt.Sprint("/drafts/", r.id), path)
	case "mkdir":
		return saw, client.Mkdir(w.ctx, path, &sdk.MkdirOptions{WriteType: writeType})
	case "remove":
		return saw, client.Remove(w.ctx, path, nil)
	case "rename":
		return saw, client.Rename(w.ctx, path, r.dir+"/"+contested[r.to])
	case "stat":
		info, err := client.Stat(w.ctx, path)
		if err == nil {
			saw[0] = sizeIn(info)
		}
		return saw, err
	case "read":
		return w.read(client, path)
	}
	for info, err := range client.List(w.ctx, r.dir, nil) {
		if err != nil {
			return slots{}, err
		}
		saw[slices.Index(contested[:], info.Name())] = sizeIn(info)
	}
	return saw, nil
}

var errOvertaken = errors.New("the file was deleted between the open and the read")

// read counts at the moment of the open.
func (w *workload) read(client *sdk.Client, path string) (saw slots, err error) {
	file, err := client.Open(w.ctx, path, nil)
	if errors.Is(err, errs.IsDir) {
		return slots{aDirectory}, nil
	} else if err != nil {
		return saw, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	if errors.Is(err, fs.ErrNotExist) {
		return saw, errOvertaken
	} else if err != nil {
		return saw, err
	}
	if saw[0], _ = strconv.Atoi(strings.TrimSpace(string(data[:min(10, len(data))]))); !bytes.Equal(data, signed(saw[0], false)) {
		w.t.Errorf("%s reads as %d bytes that nobody has written", path, len(data))
	}
	return saw, nil
}
