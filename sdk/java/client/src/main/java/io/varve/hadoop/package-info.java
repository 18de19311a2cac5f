/**
 * Varve as a Hadoop file system. It follows docs/protocol.md, as the Go SDK does.
 *
 * <p>A file system and the positioned reads of a stream are safe for many threads. An interrupt
 * ends the interrupted thread's call, and nothing that another thread uses. No memory is mapped,
 * and a descriptor is closed only after its last reader has left, so no misuse can crash the JVM or
 * read another file.
 */
package io.varve.hadoop;
