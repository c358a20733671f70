//go:build !linux

package main

func reportPeak() {}
