// Package it tests Varve from outside: daemons are real processes, built from
// this checkout with the race detector if the tests have it, and with failpoints.
// Every test ends with a check that nothing has leaked.
package it
