package conf

import (
	"regexp"
	"strings"
)

var levelPattern = regexp.MustCompile(`level\d+`)

// nearestKey returns the key that takes the fewest edits to reach from name, or
// "" if even that one differs in more than a third.
func nearestKey(name string) string {
	name = fold(clip(name))
	level := "level1"
	if l := levelPattern.FindString(name); l != "" && len(l) <= len("level99") {
		level = l
	}
	best, fewest := "", len(name)/3+1
	for _, section := range sections {
		for _, k := range section.keys {
			current := strings.Replace(k.name, "level<N>", level, 1)
			if strings.Contains(current, "*") {
				continue
			}
			for _, candidate := range append([]string{current}, k.aliases...) {
				// Varve's own keys and Alluxio's are easily given each other's prefix.
				_, bare, _ := strings.Cut(fold(candidate), ".")
				if name == bare || name == "alluxio."+bare || name == "varve."+bare {
					return current
				}
				if d := editDistance(name, fold(candidate)); d < fewest {
					best, fewest = current, d
				}
			}
		}
	}
	return best
}

// editDistance is Levenshtein's, over bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
