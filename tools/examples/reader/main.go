// Reader copies a file from Varve to standard output. It is the least that a program
// needs to use the SDK, and builds in a module of its own.
package main

import (
	"context"
	"io"
	"log"
	"os"

	"github.com/varvefs/varve/sdk"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: reader <path>")
	}
	if err := read(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func read(ctx context.Context, path string) error {
	client, err := sdk.Connect(ctx, nil)
	if err != nil {
		return err
	}
	defer client.Close()
	file, err := client.Open(ctx, path, nil)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(os.Stdout, file)
	return err
}
