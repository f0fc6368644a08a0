"""Example sites and synthetic sample inputs. Installed as `skerry_data`."""
