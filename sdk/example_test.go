package sdk_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"strings"

	"github.com/varvefs/varve/sdk"
)

// The examples connect as the shell does, by alluxio-site.properties and the
// environment. Under "go test" that leads to a cluster inside the test.

func Example() {
	ctx := context.Background()
	client, err := sdk.Connect(ctx, nil)
	if err != nil {
		log.Panic(err)
	}
	defer client.Close()

	if err := client.WriteFile(ctx, "/greetings/en", []byte("hello"), nil); err != nil {
		log.Panic(err)
	}
	data, err := client.ReadFile(ctx, "/greetings/en", nil)
	fmt.Println(string(data), err)

	_, err = client.Stat(ctx, "/greetings/fr")
	fmt.Println(errors.Is(err, fs.ErrNotExist), err)
	// Output:
	// hello <nil>
	// true stat /greetings/fr: does not exist
}

func ExampleClient_Create() {
	ctx := context.Background()
	client, err := sdk.Connect(ctx, nil)
	if err != nil {
		log.Panic(err)
	}
	defer client.Close()

	// Readers get the old report, if there is one, until Close has succeeded.
	w, err := client.Create(ctx, "/reports/today", &sdk.CreateOptions{WriteType: sdk.CacheThrough, Overwrite: true})
	if err != nil {
		log.Panic(err)
	}
	defer w.Abort()
	if _, err := io.Copy(w, strings.NewReader("all is well")); err != nil {
		log.Panic(err)
	}
	if err := w.Close(); err != nil {
		log.Panic(err)
	}

	for info, err := range client.List(ctx, "/reports", nil) {
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(info.Path, info.Size(), info.Persistence)
	}
	// Output: /reports/today 11 PERSISTED
}

func ExampleFile_ReadAt() {
	ctx := context.Background()
	client, err := sdk.Connect(ctx, nil)
	if err != nil {
		log.Panic(err)
	}
	defer client.Close()
	if err := client.WriteFile(ctx, "/table", []byte("rows rows rows PAR1"), nil); err != nil {
		log.Panic(err)
	}

	file, err := client.Open(ctx, "/table", nil)
	if err != nil {
		log.Panic(err)
	}
	defer file.Close()
	footer := make([]byte, 4)
	_, err = file.ReadAt(footer, file.Info().Size()-4)
	fmt.Println(string(footer), err)
	// Output: PAR1 <nil>
}

func ExampleClient_FS() {
	ctx := context.Background()
	client, err := sdk.Connect(ctx, nil)
	if err != nil {
		log.Panic(err)
	}
	defer client.Close()
	for _, name := range []string{"/logs/2026/a.log", "/logs/2026/b.txt", "/logs/2027/c.log"} {
		if err := client.WriteFile(ctx, name, nil, nil); err != nil {
			log.Panic(err)
		}
	}

	fmt.Println(fs.Glob(client.FS(ctx), "logs/*/*.log"))
	// Output: [logs/2026/a.log logs/2027/c.log] <nil>
}
