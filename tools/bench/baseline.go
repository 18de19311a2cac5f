package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// serveCommand makes this program a baseline's server.
const serveCommand = "serve-baseline"

// startBaseline starts a server in a process of its own, and returns its address.
func (r *rig) startBaseline(args ...string) (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	server := exec.Command(self, append([]string{serveCommand}, args...)...)
	server.Stderr = os.Stderr
	in, inErr := server.StdinPipe()
	out, outErr := server.StdoutPipe()
	if err := errors.Join(inErr, outErr, server.Start()); err != nil {
		return "", err
	}
	r.cleanUps = append(r.cleanUps, func() error { return errors.Join(in.Close(), server.Wait()) })
	address, err := bufio.NewReader(out).ReadString('\n')
	return strings.TrimSpace(address), err
}

// serveBaseline prints its address and serves until its standard input ends.
func serveBaseline(args []string) error {
	var serve func(net.Conn)
	switch {
	case len(args) == 2 && args[0] == "sendfile":
		serve = func(conn net.Conn) { sendFile(conn, args[1]) }
	case len(args) == 2 && args[0] == "receive":
		serve = func(conn net.Conn) { receiveFile(conn, args[1]) }
	case len(args) == 3 && args[0] == "echo":
		asked, _ := strconv.Atoi(args[1])
		answered, _ := strconv.Atoi(args[2])
		serve = func(conn net.Conn) { echo(conn, asked, answered) }
	default:
		return fmt.Errorf("there is no baseline %q", args)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println(listener.Addr())
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// sendFile relies on Go's use of sendfile from a file to a TCP connection. The
// client notices any failure.
func sendFile(conn net.Conn, path string) {
	if file, err := os.Open(path); err == nil {
		_, _ = conn.(*net.TCPConn).ReadFrom(file)
		_ = file.Close()
	}
}

// receiveFile relies on Go's use of splice from a TCP connection to a file.
func receiveFile(conn net.Conn, path string) {
	if file, err := os.Create(path); err == nil {
		_, _ = file.ReadFrom(conn)
		_ = file.Close()
	}
}

func echo(conn net.Conn, asked, answered int) {
	buf := make([]byte, max(asked, answered))
	for {
		if _, err := io.ReadFull(conn, buf[:asked]); err != nil {
			return
		}
		if _, err := conn.Write(buf[:answered]); err != nil {
			return
		}
	}
}
