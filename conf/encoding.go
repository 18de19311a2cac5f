package conf

import (
	"bytes"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decodeLines returns the lines of a text file in UTF-8, whatever editor saved
// it, and which of them it took for Latin-1.
func decodeLines(data []byte) (lines []string, latin1 []bool, err error) {
	if enc := wideEncoding(data); enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
	}
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return nil, nil, errors.New("is not a text file; save it as UTF-8")
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data = bytes.TrimSuffix(data, []byte("\x1a")) // the end-of-file mark of DOS
	lines = strings.Split(lineEnds.Replace(string(data)), "\n")
	latin1 = make([]bool, len(lines))
	for i, line := range lines {
		// Latin-1 is the encoding that Java prescribes. Deciding by the line
		// keeps one old comment from garbling the UTF-8 values around it.
		if latin1[i] = !utf8.ValidString(line); latin1[i] {
			if lines[i], err = charmap.ISO8859_1.NewDecoder().String(line); err != nil {
				return nil, nil, err
			}
		}
	}
	return lines, latin1, nil
}

// wideEncoding recognizes UTF-16 and UTF-32 by the byte-order mark, and UTF-16
// also by the zero half of its first character.
func wideEncoding(data []byte) encoding.Encoding {
	head := string(data[:min(len(data), 4)])
	switch {
	case len(head) < 2:
		return nil
	case head == "\xff\xfe\x00\x00", head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case head[:2] == "\xfe\xff", head[0] == 0:
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	case head[:2] == "\xff\xfe", head[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	}
	return nil
}

// trim also removes what cannot be seen in text pasted from a web page or
// joined from several files: no-break spaces, zero-width spaces and BOMs.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
	})
}
