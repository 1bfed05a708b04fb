"""Real-time classifier service for event-related potentials.

The public Python surface is `bci_online.client`. Every other module is private.
"""

__version__ = "0.1.0"
