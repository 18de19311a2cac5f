package shortcircuit

import (
	"errors"
	"net"
	"os"
	"syscall"
)

// maxDescriptors is the most that one message carries: Java can take no more.
const maxDescriptors = 60

// workerSocket sends descriptors along with the next bytes.
type workerSocket struct {
	*net.UnixConn
	outgoing []*os.File
}

// Write closes the files that it was to send, whether or not it could.
func (s *workerSocket) Write(p []byte) (int, error) {
	if len(s.outgoing) == 0 {
		return s.UnixConn.Write(p)
	}
	fds := make([]int, len(s.outgoing))
	for i, file := range s.outgoing {
		fds[i] = int(file.Fd())
	}
	n, _, err := s.WriteMsgUnix(p, syscall.UnixRights(fds...), nil)
	closeAll(s.outgoing)
	s.outgoing = nil
	if err != nil || n == len(p) {
		return n, err
	}
	rest, err := s.UnixConn.Write(p[n:])
	return n + rest, err
}

// clientSocket keeps the descriptors that arrive with the bytes.
type clientSocket struct {
	*net.UnixConn
	control  []byte
	received []*os.File
}

func (s *clientSocket) Read(p []byte) (int, error) {
	if s.control == nil {
		s.control = make([]byte, syscall.CmsgSpace(4*maxDescriptors))
	}
	n, controlLength, _, _, err := s.ReadMsgUnix(p, s.control)
	if controlLength > 0 {
		messages, parseErr := syscall.ParseSocketControlMessage(s.control[:controlLength])
		for _, message := range messages {
			fds, _ := syscall.ParseUnixRights(&message) // any other message has none
			for _, fd := range fds {
				s.received = append(s.received, os.NewFile(uintptr(fd), "block"))
			}
		}
		err = errors.Join(err, parseErr)
	}
	return max(n, 0), err
}

// take returns the descriptors that came with the last reply. If the process had
// no room for them, the kernel has dropped some.
func (s *clientSocket) take() []*os.File {
	files := s.received
	s.received = nil
	return files
}

// closeAll is for files with nothing to flush.
func closeAll(files []*os.File) {
	for _, file := range files {
		_ = file.Close()
	}
}
