package main

import "github.com/spf13/cobra"

func forgetCommand() *cobra.Command {
	var l launcher
	var output string
	cmd := &cobra.Command{
		Use:   "forget PIPELINE.yaml --file PATH",
		Short: "Take one file's rows out of a kept history",
		Long: `Forget drops the rows that a source with history: keep has read from a file, and commits the
results without them as a new epoch. The file need not exist any more. If it does, what it holds now is
not read again. Older epochs have the rows until they expire.`,
		Example:           "  joist forget pipeline.yaml --file incoming/2024-03-25.csv",
		Args:              argumentRange(1, 1),
		ValidArgsFunction: completePipeline,
		RunE: func(cmd *cobra.Command, args []string) error {
			if l.forget == "" {
				return usageErrorf("name the file with --file")
			}
			config, p, err := loadPipeline(args[0], output)
			if err != nil {
				return err
			}
			if config.Output == "" {
				return usageErrorf(`%s has no lake, and so no history: add "output" to it, or give --output`, args[0])
			}
			return l.run(cmd, config, p, nil)
		},
	}
	cmd.Flags().StringVar(&l.forget, "file", "", "The file's last `path`, or its name within the source's folder")
	cmd.Flags().StringVarP(&output, "output", "o", "", "The lake, in place of the pipeline's own")
	l.addFlags(cmd)
	return cmd
}
