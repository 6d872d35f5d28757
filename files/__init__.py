"""The run store, importers and exports."""
