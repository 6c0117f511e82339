"""The guided sitting: its plan and tasks, the fit check, the cues, and the folder that keeps it all."""
