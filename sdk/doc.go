// Package sdk is Varve's Go client. It feels like packages os and io/fs:
//
//	client, err := sdk.Connect(ctx, nil)
//	file, err := client.Open(ctx, "/data/part-0", nil)
//	n, err := file.ReadAt(buf, offset)
//
// A path is absolute and literal. It may be written as a URI of the scheme
// alluxio or varve, whose authority, if it has one, must be the client's master.
// Options are a pointer to a struct, and nil or a zero field means the
// configured default.
//
// Files are written once, in sequence, and appear whole when they are closed. A
// read gives the right bytes or an error. On a worker's machine it goes straight
// to the block's file; from elsewhere it is verified against checksums. If a
// copy is bad or its worker dies, the read carries on from another, or from the
// under-store.
//
// Errors are *fs.PathError. With errors.Is they match fs.ErrNotExist,
// fs.ErrExist, fs.ErrPermission, fs.ErrInvalid and the errors of this package.
//
// A call on a tree passes over what fails, and returns the failures joined.
//
// A Client and a File are safe for concurrent use. A Writer is not.
package sdk
