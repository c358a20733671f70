//go:build !linux

package main

import "context"

func releaseCode() {}

func adviseHugePages(context.Context) {}
