package main

import "github.com/spf13/cobra"

func simpletCommands() []*cobra.Command { return nil }
