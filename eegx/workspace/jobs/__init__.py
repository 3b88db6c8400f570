"""Long work that queues, resumes and can use a cluster."""
