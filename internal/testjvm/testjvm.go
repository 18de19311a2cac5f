// Package testjvm runs the Java programs of sdk/java, for tests and benchmarks, from what
// make has built. A Program belongs to one goroutine.
package testjvm

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/varvefs/varve/internal/testcluster"
)

// User is who the programs are. It is no superuser.
const User = "tester"

// Sparks are the releases that the Makefile builds a job for.
var Sparks = []string{"3.5.10", "4.3.0"}

// A Launch says what to run.
type Launch struct {
	// Build is the project's build folder, and Dir one for the program's own files.
	Build, Dir string
	// Java is the launcher, by default the one on the path.
	Java string
	// Spark is the release to run on. Without it, the program is one of the tests.
	Spark string
	// Client is a class path that takes the place of Varve's jar.
	Client string
	// Libraries are further entries of the class path.
	Libraries []string
	// Args are the JVM's, the class and the program's.
	Args []string
}

// A Program is a running JVM that is spoken to in lines.
type Program struct {
	cmd   *exec.Cmd
	in    io.WriteCloser
	lines *bufio.Scanner
	log   string
}

// ClientJar returns where the shaded jar is.
func ClientJar(build string) string {
	return filepath.Join(build, "java", "varve-client", "varve-client.jar")
}

// Start starts a program, which ends with ctx at the latest.
func Start(ctx context.Context, l Launch) (*Program, error) {
	module, classes, args := "varve-tests", "test-classes", []string{"-Xmx1g", "-Duser.name=" + User, "-Djava.io.tmpdir=" + l.Dir, "-Duser.home=" + l.Dir}
	if l.Spark != "" { // which needs these for itself
		module, classes = "spark-"+l.Spark, "classes"
		args = append(args, "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED", "--add-opens=java.base/java.nio=ALL-UNNAMED", "--add-opens=java.base/sun.util.calendar=ALL-UNNAMED")
	}
	build, absErr := filepath.Abs(l.Build)
	libraries, err := os.ReadFile(filepath.Join(build, "java", module, "classpath"))
	if err := errors.Join(absErr, err); err != nil {
		return nil, fmt.Errorf("%w; make builds it", err)
	}
	path := slices.DeleteFunc(filepath.SplitList(string(libraries)), func(jar string) bool { return strings.HasPrefix(filepath.Base(jar), "varve-client") })
	path = slices.Concat([]string{filepath.Join(build, "java", module, classes)}, path, l.Libraries, []string{cmp.Or(l.Client, ClientJar(build))})
	log, err := os.CreateTemp(l.Dir, "jvm-*.log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p := &Program{cmd: exec.CommandContext(ctx, cmp.Or(l.Java, "java"), append(args, l.Args...)...), log: log.Name()}
	p.cmd.Dir, p.cmd.Stderr = l.Dir, log
	p.cmd.Env = append(testcluster.Environ(), "CLASSPATH="+strings.Join(path, string(os.PathListSeparator)), "HADOOP_USER_NAME="+User, "SPARK_LOCAL_IP=127.0.0.1")
	testcluster.DieWithParent(p.cmd)
	out, outErr := p.cmd.StdoutPipe()
	if p.in, err = p.cmd.StdinPipe(); err != nil || outErr != nil {
		return nil, errors.Join(err, outErr)
	}
	p.lines = bufio.NewScanner(out)
	return p, p.cmd.Start()
}

// Next returns the next line of output, unless that has ended.
func (p *Program) Next() (line string, ok bool) {
	ok = p.lines.Scan()
	return p.lines.Text(), ok
}

// Say sends a line.
func (p *Program) Say(line string) error {
	_, err := fmt.Fprintln(p.in, line)
	return err
}

// Ask sends a line, and returns the rest of the next that starts with ANSWER.
func (p *Program) Ask(line string) (string, error) {
	err := p.Say(line)
	for line, ok := p.Next(); ok && err == nil; line, ok = p.Next() {
		if answer, ok := strings.CutPrefix(line, "ANSWER "); ok {
			return answer, nil
		}
	}
	return "", errors.Join(errors.New("the JVM has not answered"), err, p.Close())
}

// Close ends the input and waits. An error has the end of the program's log.
func (p *Program) Close() error {
	_ = p.in.Close() // the program may have ended already
	if p.cmd.ProcessState != nil {
		return nil
	}
	if err := p.cmd.Wait(); err != nil {
		log, _ := os.ReadFile(p.log)
		log = stackFrames.ReplaceAll(log, []byte("$1")) // or they would crowd out the cause
		return fmt.Errorf("%w\n%s", err, log[max(0, len(log)-4<<10):])
	}
	return nil
}

var stackFrames = regexp.MustCompile(`((?:\tat .*\n){4})(?:\tat .*\n)+`)
