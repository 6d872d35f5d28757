"""Follow up what a scan left open."""
