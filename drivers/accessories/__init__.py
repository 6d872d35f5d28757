"""The equipment around the analyzer."""
