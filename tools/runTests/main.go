// RunTests is "varve runTests" on its own.
package main

import (
	"os"

	"github.com/varvefs/varve/tools/internal/app"
	"github.com/varvefs/varve/tools/internal/runtests"
)

func main() { os.Exit(app.Run(os.Args[1:], runtests.Command)) }
