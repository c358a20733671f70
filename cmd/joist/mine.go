package main

import "github.com/spf13/cobra"

func miningCommands() []*cobra.Command { return nil }
